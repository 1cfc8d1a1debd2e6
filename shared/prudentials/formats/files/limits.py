"""How much the readers will take. A month of the whole market's SCADA, about 0.4 GB, is well inside each limit."""

MB, GB = 10**6, 10**9

MAX_FILE_BYTES = 4 * GB
MAX_EXPANDED_BYTES = 8 * GB  # of one zip, with everything nested in it
MAX_ZIP_DEPTH = 4
MAX_ZIP_MEMBERS = 100_000
# Market data shrinks 5 to 50 times. Small members are exempt, since a constant series shrinks far more.
MAX_EXPANSION, EXPANSION_EXEMPT_BYTES = 500, 50 * MB
MAX_WORKBOOK_BYTES = 500 * MB  # expanded; and of a Parquet or Feather file
MAX_SHEET_CELLS = 20_000_000  # from A1 to the last that is filled
MAX_FRAME_SECONDS = 120  # to turn a Parquet or Feather file into text
MAX_MESSAGE_CHARACTERS = 200_000_000  # of aseXML
ENCODING_SAMPLE_BYTES = 8 * MB
MAX_LINE_CHARACTERS = 1_000_000
MAX_TITLE_ROWS = 500
MAX_GAP_DAYS = 730  # between the readings of one file
MAX_HELD_ROWS = 2_000_000  # of the tables that a command keeps in memory
