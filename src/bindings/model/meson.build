extensions += {'model': files('module.c')}
