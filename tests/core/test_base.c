/* The containers, against simple models of them. */
#include "base/bytes.h"
#include "base/escape.h"
#include "base/key_map.h"
#include "base/string_pool.h"
#include "check.h"

static void test_the_map_agrees_with_an_array(void) {
    enum { KEYS = 300, STEPS = 100000 };
    uint64_t model[KEYS];
    memset(model, 0xFF, sizeof model);
    KeyMap map = {0};
    uint32_t seed = 1;
    for (uint64_t step = 0; step < STEPS; step++) {
        seed = seed * 1664525 + 1013904223;
        uint64_t key = (seed >> 8) % KEYS;
        CHECK(key_map_get(&map, key << 40) == model[key]);
        if (seed >> 31) {
            CHECK(key_map_set(&map, key << 40, step));
            model[key] = step;
        } else {
            CHECK(key_map_remove(&map, key << 40) == model[key]);
            model[key] = KEY_MAP_ABSENT;
        }
    }
    key_map_free(&map);
}

static void test_equal_strings_share_an_id(void) {
    const Text texts[] = {{"", 0}, {"a", 1}, {"a\0b", 3}, {"a\0c", 3}};
    StringPool pool = {0};
    for (StringId at = 0; at < 8; at++) {
        CHECK(string_pool_intern(&pool, texts[at % 4]) == at % 4);
        CHECK(text_equals(string_pool_text(&pool, at % 4), texts[at % 4]));
    }
    string_pool_free(&pool);
}

static void test_numbers_and_names_are_written_alike_everywhere(void) {
    Buffer out = {0};
    buffer_append_varint(&out, zigzag(-150));
    append_little_endian(&out, 0x4241, 2);
    buffer_append_fixed(&out, -1.25, 3);
    append_printable(&out, text_of("\x1b\xC3\xA9"));
    CHECK(text_equals(buffer_text(&out), text_of("\xAB\x02"
                                                 "AB-1.250\\x1b\xC3\xA9")));
    CHECK(unzigzag(zigzag(INT64_MIN)) == INT64_MIN);
    buffer_free(&out);
}

int main(void) {
    test_the_map_agrees_with_an_array();
    test_equal_strings_share_an_id();
    test_numbers_and_names_are_written_alike_everywhere();
    return 0;
}
