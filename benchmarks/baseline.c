/* The plain sweep loop for the basic rule in two dimensions: the yardstick for the engines.
 * A move is one table lookup and two random bits.
 *
 * Usage: baseline SIZE IONS_OF_EACH_KIND P_LOW SWEEPS     Prints: seconds, K exits, Na exits. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t state = 1;

static inline uint64_t bits(void) { /* SplitMix64 */
    uint64_t z = state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

static inline double uniform(void) { return (bits() >> 11) * 0x1p-53; }

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    const int size = atoi(argv[1]), n_k = atoi(argv[2]), ions = 2 * n_k;
    const double p_low = atof(argv[3]);
    const long sweeps = atol(argv[4]);
    const int sites = size * size, mouth = (size - 1) * size + size / 2;
    const int knocking = sites, parked = sites + 1; /* two sites off the lattice */
    if (parked > UINT16_MAX) return 2;

    uint16_t (*next)[4] = malloc((sites + 2) * sizeof *next);
    for (int s = 0; s < sites; s++) {
        const int x = s / size, y = s % size;
        next[s][0] = x < size - 1 ? s + size : s;
        next[s][1] = x > 0 ? s - size : s;
        next[s][2] = y < size - 1 ? s + 1 : s;
        next[s][3] = y > 0 ? s - 1 : s;
    }
    next[mouth][0] = knocking;
    for (int direction = 0; direction < 4; direction++) next[parked][direction] = parked;

    uint16_t *site = malloc(ions * sizeof *site);
    int *queue = malloc(ions * sizeof *queue), bound = -1;
    long exits[2] = {0, 0};
    for (int ion = 0; ion < ions; ion++) site[ion] = uniform() * sites;

    const clock_t start = clock();
    for (long sweep = 0; sweep < sweeps; sweep++) {
        const int low = uniform() < p_low;
        int waiting = 0;
        for (int first = 0; first < ions; first += 32) {
            const int last = first + 32 < ions ? first + 32 : ions;
            uint64_t word = bits();
            for (int ion = first; ion < last; ion++, word >>= 2)
                if ((site[ion] = next[site[ion]][word & 3]) == knocking) queue[waiting++] = ion;
        }
        if (low && bound >= 0) { /* after the moves, since a released ion rests */
            const int leaves = bits() & 1;
            exits[0] += leaves;
            site[bound] = leaves ? uniform() * sites : mouth;
            bound = -1;
        }
        while (waiting) {
            const int chosen = uniform() * waiting, ion = queue[chosen];
            queue[chosen] = queue[--waiting];
            site[ion] = mouth;
            if (low && (bits() & 1)) {
                exits[ion >= n_k]++;
                site[ion] = uniform() * sites;
            } else if (!low && ion < n_k && bound < 0) {
                site[bound = ion] = parked;
            }
        }
    }
    printf("%f %ld %ld\n", (double)(clock() - start) / CLOCKS_PER_SEC, exits[0], exits[1]);
    return 0;
}
