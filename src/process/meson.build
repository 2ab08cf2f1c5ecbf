process_sources = files(
  'foreign_calls.c',
  'module.c',
  'parts.c',
  'reporter.c',
  'saver.c',
  'script_name.c',
  'shared_folder.c',
  'signals.c',
  'top_level.c',
  'unrecorded.c',
  'watcher.c',
  'wrapper.c',
)
extensions += {'process': process_sources}
