/* A real C library asks for this one by name. */
#ifdef __need_wint_t
#undef __need_wint_t
typedef __WINT_TYPE__ wint_t;
#endif
#ifndef _STDDEF_H
#define _STDDEF_H
typedef __SIZE_TYPE__ size_t;
typedef __PTRDIFF_TYPE__ ptrdiff_t;
typedef __WCHAR_TYPE__ wchar_t;
#if __SIZEOF_LONG_DOUBLE__ == 12
typedef struct { long long whole; long double real; } __attribute__((aligned(16))) max_align_t;
#elif __SIZEOF_LONG_DOUBLE__ < __SIZEOF_POINTER__ * 2
typedef long double max_align_t;
#else
typedef struct { long long whole; long double real; } max_align_t;
#endif
#define NULL ((void *)0)
#define offsetof(type, member) ((size_t)&((type *)0)->member)
#endif
