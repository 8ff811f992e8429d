"""Everything that the service keeps, in SQLite or PostgreSQL. All SQL is in this package."""

from app.store.alerts import Alerts
from app.store.audit import Audit
from app.store.database import Database
from app.store.items import Items
from app.store.jobs import Jobs
from app.store.keys import Keys
from app.store.timers import Timers
from app.store.watches import Watches


class Store:
    def __init__(self, url: str) -> None:
        self.database = database = Database(url)
        self.alerts, self.audit, self.items = Alerts(database), Audit(database), Items(database)
        self.jobs, self.keys = Jobs(database), Keys(database)
        self.timers, self.watches = Timers(database), Watches(database)
