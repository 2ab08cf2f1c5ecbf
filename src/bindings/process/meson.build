extensions += {'process': files('module.c', 'top_level.c', 'unrecorded.c', 'watcher.c', 'wrapper.c')}
