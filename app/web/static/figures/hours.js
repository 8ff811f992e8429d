// The day ahead. Hours are shown as the profile states them, not in the browser's zone.

import { heatMap, largest, SHARE_SCALE } from "../charts.js";
import { badge, card, facts, h, number, table } from "../dom.js";
import { eventName, proposedBadge } from "./action.js";
import { COVERS } from "./power.js";
import { notCovered, violationCards } from "./rules.js";

const hourName = (start) => `${start.slice(5, 10)} ${start.slice(11, 16)}`;
const hourInFull = (start) => `${start.slice(0, 10)} ${start.slice(11, 16)} ${start.slice(19).replace("Z", "UTC")}`;

/** The minutes are a lower bound: a plant that outlasts the simulation is given its length. */
const howSoon = ({ minutes_to_trip: minutes }) =>
  minutes >= 1 ? `${number(Math.floor(minutes))}+\u00a0min` : "at once";

function riskMap({ hours, risk }) {
  const plants = [...new Set(risk.map((own) => own.id))];
  const found = new Map(risk.map((own) => [`${own.hour} ${own.id}`, own]));
  const cells = plants.map((plant) => hours.map((hour) => found.get(`${hour.start} ${plant}`)));
  const inMw = risk.some((own) => own.mw_at_risk !== null);
  const values = cells.map((line) => line.map((own) => (inMw ? own?.mw_at_risk : own?.worst_share) ?? null));
  const cell = (_, r, c) => {
    const own = cells[r][c];
    return own?.scenarios
      ? `${number(100 * own.worst_share)}% in ${own.scenarios} scenarios, ${howSoon(own)}`
      : own
        ? "no loss"
        : "no document";
  };
  const scale = { ...SHARE_SCALE, zmax: largest(values.flat(), 1) };
  return card(
    "Risk by plant and hour",
    heatMap(
      plants,
      hours.map((hour) => hourName(hour.start)),
      values,
      { unit: inMw ? "MW at risk" : "share lost", columnTitle: "", scale, cell },
    ),
  );
}

function hourTable(result, columns) {
  const struck = (hour) =>
    result.risk.filter((own) => own.hour === hour.start && own.scenarios).map((own) => `${own.id} (${howSoon(own)})`);
  return card(
    "Hours",
    table(
      {
        Hour: (hour) => hourInFull(hour.start),
        ...columns,
        "Plants at risk, and how soon": (hour) => struck(hour).join(", ") || "–",
      },
      result.hours,
    ),
  );
}

export function gasDayFigure({ result }) {
  const share = (count) => `${count} of ${result.hours.length}`;
  const struck = result.risk.filter((own) => own.scenarios);
  const summary = facts({
    "Hours in which a failure costs a plant fuel": share(new Set(struck.map((own) => own.hour)).size),
    "Plants at risk": number(new Set(struck.map((own) => own.id)).size),
    "Hours curtailed with no failure": share(result.hours.filter((hour) => hour.curtailed_m3_per_day >= 1).length),
  });
  return [
    card(null, summary),
    riskMap(result),
    hourTable(result, {
      "Normal operation": (hour) => badge(hour.status),
      "#Demand, m³/day": (hour) => number(hour.demand_m3_per_day),
      "#Curtailed": (hour) => number(hour.curtailed_m3_per_day),
      "#Cost, $/h": (hour) => number(hour.cost_per_hour),
    }),
  ];
}

export function powerDayFigure({ result }) {
  const ofEveryHour = (field) =>
    result.hours.flatMap((hour) =>
      (hour[field] ?? []).map((own) => ({
        ...own,
        event: `${hourName(hour.start)}, ${eventName({ id: own.event, title: hour.titles?.[own.event] })}`,
      })),
    );
  const accepting = result.hours.filter((hour) => hour.accepted_violations?.length).length;
  return [
    card(
      null,
      facts({
        [`Only once applied, the worst hour against ${COVERS[result.provenance.options.mode ?? "scopf+gas"]}`]: h(
          "span",
          { id: "verdict" },
          proposedBadge(result.verdict),
        ),
        "Secure hours": `${result.hours.filter((hour) => hour.verdict === "secure").length} of ${result.hours.length}`,
        "Hours with accepted violations": accepting > 0 && number(accepting),
      }),
      notCovered(result.hours.find((hour) => hour.judged) ?? {}),
    ),
    riskMap(result),
    hourTable(result, {
      Verdict: (hour) => proposedBadge(hour.verdict),
      "#Load, MW": (hour) => number(hour.load_mw, 1),
      "#Cost, $/h": (hour) => number(hour.cost_per_hour),
      "#Security, $/h": (hour) => number(hour.security_cost_per_hour),
      "#To shed, MW": (hour) => number(hour.load_shed_mw, 1),
    }),
    violationCards(
      { violations: ofEveryHour("violations"), accepted_violations: ofEveryHour("accepted_violations") },
      "Each hour's worst violations",
      {},
    ),
  ];
}
