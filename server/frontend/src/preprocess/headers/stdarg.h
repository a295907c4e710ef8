#pragma once
/* Each variable argument is unknown data. */
typedef char *va_list;
typedef char *__gnuc_va_list;
#define va_start(list, ...) ((void)(list))
#define va_arg(list, type) ((type)__builtin_va_arg(list, type))
#define va_copy(to, from) ((void)(from))
#define va_end(list) ((void)(list))
