"""The stated limits on input. docs/limits.md lists them for users."""

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_FILES = 200
MAX_SCENARIO_FILES = 10_000  # besides those. GasLib publishes a file for each day of several years
MAX_NESTING = 32
MAX_ELEMENTS = 100_000
MAX_COLUMNS = 200
MAX_MATRIX_CELLS = 5_000_000
MAX_EVENTS = 100_000  # from a contingency list, with its outage sets and its pairings with gas scenarios
MAX_CHANGES = 1000  # in one contingency
MAX_RULE_LINES = 1_000_000  # of a contingency list, or another text file of rules or costs
MAX_XML_TAGS = 4_000_000  # in all the files of a CGMES or XIIDM grid
MAX_IMPORT_SECONDS = 300  # for the library that reads them
