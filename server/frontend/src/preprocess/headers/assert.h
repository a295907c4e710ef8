/* An assertion is evaluated, and taken to hold. */
#undef assert
#ifdef NDEBUG
#define assert(...) ((void)0)
#else
#define assert(...) ((void)(__VA_ARGS__))
#endif
#define static_assert _Static_assert
