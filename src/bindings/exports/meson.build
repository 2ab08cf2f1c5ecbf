extensions += {'exports': files('module.c')}
