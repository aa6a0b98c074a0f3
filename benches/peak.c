// Fused multiply-adds that do not wait for each other, to find the processor's arithmetic peak.
#ifdef __AVX512F__
#define LANES 8
#else
#define LANES 4
#endif
#define CHAINS 12
typedef double vector __attribute__((vector_size(8 * LANES)));

// Returns how many it did.
double multiply_and_add(long rounds, double factor) {
    vector sums[CHAINS];
    for (int chain = 0; chain < CHAINS; chain++) sums[chain] = (vector){0} + chain;
    for (long round = 0; round < rounds; round++)
        for (int chain = 0; chain < CHAINS; chain++) sums[chain] = sums[chain] * factor + factor;
    volatile vector kept;
    for (int chain = 0; chain < CHAINS; chain++) kept = sums[chain];
    return (double)rounds * CHAINS * LANES;
}
