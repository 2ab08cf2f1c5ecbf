#include <pybind11/functional.h>
#include <pybind11/pybind11.h>

struct Box {
    int get() const { return 1; }
};

PYBIND11_MODULE(sample, module) {
    module.def("twice", [](int number) { return 2 * number; });
    module.def("make", [] { return std::function<int(int)>([](int number) { return 3 * number; }); });
    pybind11::class_<Box>(module, "Box").def(pybind11::init()).def("get", &Box::get);
}
