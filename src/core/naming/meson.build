core_sources += files(
  'builtins.c',
  'layout.c',
  'match.c',
  'names.c',
  'paths.c',
)
