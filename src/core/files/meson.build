core_sources += files(
  'blocked_part.c',
  'calls_reader.c',
  'calls_writer.c',
  'facts_part.c',
  'functions_part.c',
  'parts.c',
  'profile_file.c',
  'scanner.c',
  'section.c',
  'table_reader.c',
  'table_writer.c',
)
