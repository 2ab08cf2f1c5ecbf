extensions += {'files': files('module.c')}
