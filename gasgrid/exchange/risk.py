"""What an impact document says of each plant. Both sides can work it out, so it tells neither anything new."""

from datetime import datetime

from pydantic import BaseModel, Field

from gasgrid.exchange.impact import Impact


class PlantRisk(BaseModel):
    id: str = Field(description="The plant")
    hour: datetime
    scenarios: int = Field(description="Those in which it loses fuel")
    worst_share: float
    minutes_to_trip: float | None = Field(description="The shortest; 0 where a loss comes with no time stated")
    mw_at_risk: float | None = Field(None, description="Of its dispatched output; on the power side only")


def plant_risks(impact: Impact, hour: datetime) -> list[PlantRisk]:
    columns, risks = list(impact.columns()), []
    for plant in impact.plants:
        now = impact.lacking_fuel().get(plant, 0.0)
        its = [column for column in columns if plant in column.lost]
        risks.append(
            PlantRisk(
                id=plant,
                hour=hour,
                scenarios=len(impact.scenarios) if now else len({column.scenario for column in its}),
                worst_share=1 - (1 - now) * (1 - max((column.lost[plant] for column in its), default=0)),
                minutes_to_trip=0 if now else min((column.minutes.get(plant, 0) for column in its), default=None),
            )
        )
    return risks
