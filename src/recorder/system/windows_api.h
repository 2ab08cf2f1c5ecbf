/* Windows' own header, and paths as its functions take them. For Windows only. No Python here. */
#pragma once

#define WIN32_LEAN_AND_MEAN
#include <stdbool.h>
#include <windows.h>

typedef struct {
    wchar_t text[4096];
} WidePath;

/* From UTF-8. A path that is too long becomes an empty one, which names nothing. */
static inline WidePath wide_path(const char *path) {
    WidePath result;
    if (!MultiByteToWideChar(CP_UTF8, 0, path, -1, result.text, ARRAYSIZE(result.text))) {
        result.text[0] = 0;
    }
    return result;
}

/* Windows refuses while any process has either of them open, or a file in them. A reader or a
 * virus scanner is soon done, so this tries for about a second. */
static inline bool rename_patiently(const char *from, const char *to, DWORD flags) {
    enum { ATTEMPTS = 50, MILLISECONDS_BETWEEN_ATTEMPTS = 20 };
    WidePath wide_from = wide_path(from);
    WidePath wide_to = wide_path(to);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (MoveFileExW(wide_from.text, wide_to.text, flags)) {
            return true;
        }
        if (GetLastError() != ERROR_ACCESS_DENIED && GetLastError() != ERROR_SHARING_VIOLATION) {
            break;
        }
        Sleep(MILLISECONDS_BETWEEN_ATTEMPTS);
    }
    return false;
}
