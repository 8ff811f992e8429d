// Pausing, editing and stopping a watch.

import { list, patch, request } from "../api.js";
import { action } from "../buttons.js";
import { itemName } from "../controls.js";
import { field, openForm, selection } from "../dialog.js";
import { h, soft } from "../dom.js";
import { refreshView } from "../navigation.js";
import { rulesField } from "./rules.js";
import { CONTROLS, RATINGS } from "./study.js";

const LAG = { max_lag_seconds: "Longest wait for newer data to be studied, s" };
const AMOUNTS = {
  gas: {
    interval_seconds: "Run at least every, s",
    valid_for_seconds: "A document is valid for, s",
    max_data_age_seconds: "Oldest gas telemetry, s",
    ...LAG,
  },
  power: {
    emergency_factor: "Emergency ×",
    emergency_voltage_margin: "Margin, pu",
    max_consequential_load_mw: "Dark load, MW",
    max_snapshot_age_seconds: "Oldest grid snapshot, s",
    max_data_age_seconds: "Oldest gas telemetry, s",
    ...LAG,
  },
};

async function selections(side, config) {
  if (side === "gas") {
    const failures = [
      ["isolation", "Isolation"],
      ["rupture", "Rupture"],
    ];
    return selection("A pipe is lost by", "failure", config.failure, failures);
  }
  const others = (await list("power/couplings")).map((item) => [item.id, itemName(item)]);
  const held = others.some(([id]) => id === config.coupling_id);
  const modes = [
    ["", "All events"],
    ["scopf+gas", "scopf+gas"],
    ["opf+gas", "opf+gas"],
  ];
  return [
    selection(
      "Coupling",
      "coupling_id",
      config.coupling_id,
      held ? others : [[config.coupling_id, "As it is"], ...others],
    ),
    config.study !== "cascade" && selection("Mode", "mode", config.mode, modes),
    selection("Rating after an event", "emergency_rating", config.emergency_rating, RATINGS),
    selection("Shunts and taps move", "controls", config.controls, CONTROLS),
    await rulesField(config.rules_ids),
  ];
}

async function edit(side, { id, config, open_gaps: open }) {
  const amounts = Object.entries(AMOUNTS[side]).map(([name, label]) =>
    field(label, name, config[name], { type: "number", step: "any", min: 0, placeholder: "Default" }),
  );
  const fields = [
    await selections(side, config),
    amounts,
    field("Gaps to accept, by code", "accept", config.accept?.join(", ")),
    open.length > 0 && soft(`Open now: ${open.join(", ")}`),
  ];
  function typed(name, text) {
    if (text.trim() === "") return null;
    if (name === "accept") return text.split(/[\s,]+/).filter(Boolean);
    return name in AMOUNTS[side] ? Number(text) : text;
  }
  openForm("Edit the watch", fields, async (values, form) => {
    const changes = Object.entries(values).map(([name, text]) => [name, typed(name, text)]);
    const rules = side === "power" && { rules_ids: form.getAll("rules_ids") };
    await patch(`${side}/watches/${id}`, { ...Object.fromEntries(changes), ...rules });
    refreshView();
  });
}

export function watchButtons(side, watch, others) {
  const path = `${side}/watches/${watch.id}`;
  const { paused } = watch.config;
  const warning = side === "gas" ? "Its document is withdrawn from the power side" : "It gives no verdict and no alert";
  const toggle = () =>
    (paused || confirm(`Pause this watch? ${warning} until you resume it.`)) &&
    patch(path, { paused: !paused }).then(refreshView);
  return h(
    "div.bar",
    null,
    others,
    action(paused ? "Resume" : "Pause", toggle),
    action("Edit", () => edit(side, watch)),
    action("Stop watching", () => confirm("Stop this watch?") && request("DELETE", path).then(refreshView)),
  );
}
