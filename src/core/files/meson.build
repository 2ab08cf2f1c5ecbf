core_sources += files(
  'profile_file.c',
  'scanner.c',
  'section_reader.c',
  'section_writer.c',
  'table_reader.c',
  'table_writer.c',
)
