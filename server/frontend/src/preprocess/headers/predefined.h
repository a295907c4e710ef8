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

#define __FLT_RADIX__ 2
#define __FLT_MANT_DIG__ 24
#define __FLT_DIG__ 6
#define __FLT_MIN_EXP__ (-125)
#define __FLT_MAX_EXP__ 128
#define __FLT_EPSILON__ 1.19209290e-7F
#define __FLT_MIN__ 1.17549435e-38F
#define __FLT_MAX__ 3.40282347e+38F
#if __SIZEOF_DOUBLE__ == 4
#define __DBL_MANT_DIG__ __FLT_MANT_DIG__
#define __DBL_DIG__ __FLT_DIG__
#define __DBL_MIN_EXP__ __FLT_MIN_EXP__
#define __DBL_MAX_EXP__ __FLT_MAX_EXP__
#define __DBL_EPSILON__ __FLT_EPSILON__
#define __DBL_MIN__ __FLT_MIN__
#define __DBL_MAX__ __FLT_MAX__
#else
#define __DBL_MANT_DIG__ 53
#define __DBL_DIG__ 15
#define __DBL_MIN_EXP__ (-1021)
#define __DBL_MAX_EXP__ 1024
#define __DBL_EPSILON__ 2.2204460492503131e-16
#define __DBL_MIN__ 2.2250738585072014e-308
#define __DBL_MAX__ 1.7976931348623157e+308
#endif
#if __SIZEOF_LONG_DOUBLE__ == __SIZEOF_DOUBLE__
#define __LDBL_MANT_DIG__ __DBL_MANT_DIG__
#define __LDBL_DIG__ __DBL_DIG__
#define __LDBL_MIN_EXP__ __DBL_MIN_EXP__
#define __LDBL_MAX_EXP__ __DBL_MAX_EXP__
#define __LDBL_EPSILON__ __DBL_EPSILON__
#define __LDBL_MIN__ __DBL_MIN__
#define __LDBL_MAX__ __DBL_MAX__
#endif
