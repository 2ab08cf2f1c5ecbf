/* The writers behind sheet.h. */
#pragma once

#include "sheet/sheet.h"

void sheet_text_add(Sheet *sheet, const SheetLine *line);
void sheet_text_end(Sheet *sheet);

void sheet_csv_begin(Sheet *sheet);
void sheet_csv_add(Sheet *sheet, const SheetLine *line);

void sheet_json_add(Sheet *sheet, const SheetLine *line);
