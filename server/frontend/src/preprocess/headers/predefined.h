/* The sizes and limits of types are defined before this. */
#define __COSTDIST__ 1
#define __DATE__ "Jan  1 1970"
#define __TIME__ "00:00:00"
#define __FILE_NAME__ __FILE__
#define __BASE_FILE__ __FILE__
#define __STDC_EMBED_NOT_FOUND__ 0
#define __STDC_EMBED_FOUND__ 1
#define __STDC_EMBED_EMPTY__ 2
#define __pragma(...) _Pragma(#__VA_ARGS__)

#define __ORDER_LITTLE_ENDIAN__ 1234
#define __ORDER_BIG_ENDIAN__ 4321
#define __ORDER_PDP_ENDIAN__ 3412
#define __FLOAT_WORD_ORDER__ __BYTE_ORDER__
#define __CHAR_BIT__ 8
#define __WINT_TYPE__ unsigned int

#if __SIZEOF_LONG__ == 8
#define __LP64__ 1
#define _LP64 1
#endif
