project(
  'everycall', 'c',
  version: '1.1.0',
  license: 'MIT',
  meson_version: '>=1.1',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=release'],
)

python = import('python').find_installation(pure: false)
compiler = meson.get_compiler('c')
add_project_arguments(
  compiler.get_supported_arguments(
    '-Wno-unused-parameter', '-Wshadow', '-Werror=implicit-function-declaration', '-fno-plt',
  ),
  language: 'c',
)

# Each folder adds its sources to `core_sources`, or its modules to `extensions`.
core_sources = []
foreach folder : [
  'base', 'model', 'recording', 'files',
  'naming', 'analysis',
  'sheet', 'reports', 'classic', 'exports', 'viewer',
]
  subdir('src/core' / folder)
endforeach
core_headers = include_directories('src/core')
core = declare_dependency(
  include_directories: core_headers,
  dependencies: compiler.find_library('m', required: false),
  link_with: static_library(
    'core', core_sources,
    include_directories: core_headers,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
)

# What every extension module may use.
binding_headers = include_directories('src', 'src/bindings')
bindings = declare_dependency(
  include_directories: binding_headers,
  dependencies: core,
  link_with: static_library(
    'bindings', 'src/cpython/convert.c', 'src/cpython/free_threading.c',
    'src/recorder/system/disk.c',
    include_directories: binding_headers,
    dependencies: [core, python.dependency()],
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
)

subdir('src/recorder')
extensions = {}
subdir('src/process')
subdir('src/attach')
foreach folder : ['model', 'recorder', 'files', 'classic', 'reports', 'exports', 'viewer']
  subdir('src/bindings' / folder)
endforeach
foreach name, sources : extensions
  python.extension_module(
    name, sources,
    dependencies: bindings,
    subdir: 'everycall/_native',
    install: true,
  )
endforeach

install_subdir('src/everycall', install_dir: python.get_install_dir())
