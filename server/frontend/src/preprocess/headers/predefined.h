/* What depends on the target is defined before this; the rest follows from it as in gcc. */
#define __COSTDIST__ 1
#define __STDC__ 1
#define __STDC_HOSTED__ 1
#define __STDC_VERSION__ 201710L
#define __GNUC__ 12
#define __GNUC_MINOR__ 2
#define __GNUC_PATCHLEVEL__ 0
#define __GNUC_STDC_INLINE__ 1
#define __VERSION__ "12.2.0"
#define __DATE__ "Jan  1 1970"
#define __TIME__ "00:00:00"
#define __FILE_NAME__ __FILE__
#define __STDC_EMBED_NOT_FOUND__ 0
#define __STDC_EMBED_FOUND__ 1
#define __STDC_EMBED_EMPTY__ 2
#define __pragma(...) _Pragma(#__VA_ARGS__)

#define __ORDER_LITTLE_ENDIAN__ 1234
#define __ORDER_BIG_ENDIAN__ 4321
#define __BYTE_ORDER__ __ORDER_LITTLE_ENDIAN__

#define __CHAR_BIT__ 8
#define __SIZEOF_SHORT__ 2
#define __SIZEOF_LONG_LONG__ 8
#define __SIZEOF_FLOAT__ 4
#define __SIZEOF_SIZE_T__ __SIZEOF_POINTER__
#define __SIZEOF_PTRDIFF_T__ __SIZEOF_POINTER__
#define __SCHAR_MAX__ 0x7f
#define __SHRT_MAX__ 0x7fff
#define __LONG_LONG_MAX__ 0x7fffffffffffffffLL
#define __INT8_TYPE__ signed char
#define __UINT8_TYPE__ unsigned char
#define __WINT_TYPE__ unsigned int

#if __SIZEOF_INT__ == 2
#define __INT_MAX__ 0x7fff
#define __INT16_TYPE__ int
#define __INT32_TYPE__ long
#define __UINT16_C(value) value##U
#define __INT32_C(value) value##L
#define __UINT32_C(value) value##UL
#else
#define __INT_MAX__ 0x7fffffff
#define __INT16_TYPE__ short
#define __INT32_TYPE__ int
#define __UINT16_C(value) value
#define __INT32_C(value) value
#define __UINT32_C(value) value##U
#endif

#if __SIZEOF_LONG__ == 8
#define __LP64__ 1
#define _LP64 1
#define __LONG_MAX__ 0x7fffffffffffffffL
#define __INT64_TYPE__ long
#define __INT64_C(value) value##L
#define __UINT64_C(value) value##UL
#else
#define __LONG_MAX__ 0x7fffffffL
#define __INT64_TYPE__ long long
#define __INT64_C(value) value##LL
#define __UINT64_C(value) value##ULL
#endif

#if __SIZEOF_POINTER__ == 8
#define __PTRDIFF_TYPE__ __INT64_TYPE__
#define __PTRDIFF_MAX__ __INT64_C(0x7fffffffffffffff)
#define __SIZE_MAX__ __UINT64_C(0xffffffffffffffff)
#else
#define __PTRDIFF_TYPE__ int
#define __PTRDIFF_MAX__ __INT_MAX__
#define __SIZE_MAX__ (__INT_MAX__ * 2U + 1U)
#endif

#define __UINT16_TYPE__ unsigned __INT16_TYPE__
#define __UINT32_TYPE__ unsigned __INT32_TYPE__
#define __UINT64_TYPE__ unsigned __INT64_TYPE__
#define __INTMAX_TYPE__ __INT64_TYPE__
#define __UINTMAX_TYPE__ __UINT64_TYPE__
#define __SIZE_TYPE__ unsigned __PTRDIFF_TYPE__
#define __INTPTR_TYPE__ __PTRDIFF_TYPE__
#define __UINTPTR_TYPE__ __SIZE_TYPE__
