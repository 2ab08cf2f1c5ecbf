#include <nanobind/nanobind.h>
#include <nanobind/stl/function.h>

struct Box {
    int get() const { return 1; }
};

NB_MODULE(sample, module) {
    module.def("twice", [](int number) { return 2 * number; });
    module.def("make", [] { return std::function<int(int)>([](int number) { return 3 * number; }); });
    nanobind::class_<Box>(module, "Box").def(nanobind::init()).def("get", &Box::get);
}
