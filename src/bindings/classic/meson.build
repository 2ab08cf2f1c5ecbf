extensions += {'classic': files('dicts.c', 'labels.c', 'module.c', 'parts.c')}
