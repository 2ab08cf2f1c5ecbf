core_sources += files(
  'columns.c',
  'sheet.c',
  'sheet_data.c',
  'sheet_text.c',
  'terminal.c',
  'units.c',
)
