core_sources += files(
  'cells.c',
  'view_changes.c',
  'view_functions.c',
  'view_lines.c',
  'view_modules.c',
  'view_threads.c',
  'view_tree.c',
  'wording.c',
)
