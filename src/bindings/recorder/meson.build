extensions += {'recorder': recorder_sources + files('entries.c', 'module.c', 'recorder_type.c')}
