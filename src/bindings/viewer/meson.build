extensions += {'viewer': files('module.c')}
