/* One regression for each row, by Newton's method, on LANES rows at a time. A row's result depends on no other row,
   and every instruction set rounds alike. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef HAVE_CLONES
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#define INLINED static inline __attribute__((always_inline))
#else
#define VECTORISED
#define INLINED static inline
#endif

enum { LANES = 32, MOST_STEPS = 40 };
enum { NORMAL, LOG_COUNTS, NEGATIVE_BINOMIAL };
#define EACH for (int l = 0; l < LANES; l++)
#define LONGEST_STEP 2.5 /* in the log of a fitted count */
#define FLOOR (-0.6931471805599453) /* the log of half a read */
typedef double Lanes[LANES];

/* The design by rows, without its zeros. Row i of the information matrix is zero before column first[i], and its
   entry in column k is stored at place[i] + k. */
typedef struct {
    ptrdiff_t n, p;
    const int64_t *starts, *columns, *first, *place;
    const double *entries;
} Design;

INLINED double from_bits(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }
INLINED uint64_t to_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }

/* A choice that needs no branch, which compilers would not vectorise around arithmetic. */
INLINED double either(int condition, double yes, double no) {
    uint64_t mask = -(uint64_t)condition;
    return from_bits((to_bits(yes) & mask) | (to_bits(no) & ~mask));
}

/* These two are good to 12 digits. */
INLINED double exp_of(double x) {
    x = either(fabs(x) > 200, copysign(200, x), x);
    double shifted = x * 1.4426950408889634 + 0x1.8p52, r = x - (shifted - 0x1.8p52) * 0.6931471805599453, s = r * r;
    double even = 1 + s * (1. / 2 + s * (1. / 24 + s * (1. / 720 + s * (1. / 40320 + s * (1. / 3628800)))));
    double odd = 1 + s * (1. / 6 + s * (1. / 120 + s * (1. / 5040 + s * (1. / 362880))));
    return (even + r * odd) * from_bits((to_bits(shifted) + 1023) << 52);
}

INLINED double log_of(double x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, bits = to_bits(x) + (0x3ff0000000000000 - root_half);
    double power = from_bits(bits >> 52 | 0x4330000000000000) - (0x1p52 + 1023);
    double f = from_bits((bits & 0xfffffffffffff) + root_half), r = (f - 1) / (f + 1), s = r * r;
    double series = 2 + s * (2. / 3 + s * (2. / 5 + s * (2. / 7 + s * (2. / 9 + s * (2. / 11 + s * (2. / 13))))));
    return power * 0.6931471805599453 + r * series;
}

INLINED void predict(const Design *x, ptrdiff_t j, Lanes *restrict coefficients, double *restrict out) {
    EACH out[l] = 0;
    for (int64_t a = x->starts[j]; a < x->starts[j + 1]; a++) {
        const double entry = x->entries[a], *coefficient = coefficients[x->columns[a]];
        EACH out[l] += entry * coefficient[l];
    }
}

/* Overwrite the information with L of L D L', and write 1 / D, which is 0 for a column that gaps have made redundant. */
INLINED void factorise(const Design *x, Lanes *information, Lanes *restrict inverse) {
    for (ptrdiff_t i = 0; i < x->p; i++) {
        Lanes *row = information + x->place[i], sum;
        for (ptrdiff_t k = x->first[i]; k < i; k++) {
            Lanes *other = information + x->place[k];
            EACH sum[l] = row[k][l];
            for (ptrdiff_t m = x->first[i] > x->first[k] ? x->first[i] : x->first[k]; m < k; m++)
                EACH sum[l] -= row[m][l] * other[m][l];
            EACH row[k][l] = sum[l];
        }
        EACH sum[l] = row[i][l];
        for (ptrdiff_t k = x->first[i]; k < i; k++) EACH {
            double scaled = row[k][l] * inverse[k][l];
            sum[l] -= scaled * row[k][l];
            row[k][l] = scaled;
        }
        EACH inverse[i][l] = either(sum[l] > 1e-11 * row[i][l], 1 / (sum[l] + 1e-300), 0);
    }
}

/* Overwrite v with the solution of L u = v, and write v' A^-1 v. */
INLINED void forward(const Design *x, Lanes *factor, Lanes *inverse, Lanes *v, double *restrict form) {
    EACH form[l] = 0;
    for (ptrdiff_t i = 0; i < x->p; i++) {
        Lanes *row = factor + x->place[i], sum;
        EACH sum[l] = v[i][l];
        for (ptrdiff_t k = x->first[i]; k < i; k++) EACH sum[l] -= row[k][l] * v[k][l];
        EACH v[i][l] = sum[l];
        EACH form[l] += sum[l] * sum[l] * inverse[i][l];
    }
}

INLINED void backward(const Design *x, Lanes *restrict factor, Lanes *restrict inverse, Lanes *restrict v) {
    for (ptrdiff_t i = 0; i < x->p; i++) EACH v[i][l] *= inverse[i][l];
    for (ptrdiff_t i = x->p - 1; i > 0; i--) {
        Lanes *row = factor + x->place[i], solved;
        EACH solved[l] = v[i][l];
        for (ptrdiff_t k = x->first[i]; k < i; k++) EACH v[k][l] -= row[k][l] * solved[l];
    }
}

/* See regression.pyx for the arguments. `totals` is four arrays of n_rows. */
VECTORISED void fit_rows(int family, const double *values, const double *offsets, ptrdiff_t n_rows, ptrdiff_t n,
                         const double *log_sizes, const double *spare, const double *dispersions,
                         ptrdiff_t p, const int64_t *starts, const int64_t *columns, const double *entries,
                         const int64_t *first, const int64_t *place, double tolerance, double *coefficients,
                         double *totals, double *residuals, const double *contrasts, ptrdiff_t n_contrasts,
                         double *variances, double *scratch) {
    const Design design = {n, p, starts, columns, first, place, entries}, *x = &design;
    const ptrdiff_t stored = place[p - 1] + p;
    Lanes *response = (Lanes *)scratch, *present = response + n, *base = present + n, *gap = base + n, *slope = gap + n;
    Lanes *beta = slope + n, *step = beta + p, *inverse = step + p, *information = inverse + p;
    for (ptrdiff_t top = 0; top < n_rows; top += LANES) {
        const int size = n_rows - top < LANES ? n_rows - top : LANES;
        Lanes phi, log_phi, objective, decrement, eta, seen = {0};
        ptrdiff_t row[LANES];
        EACH row[l] = top + (l < size ? l : size - 1);
        EACH phi[l] = family == NORMAL ? 1 : dispersions[row[l]];
        EACH log_phi[l] = family == LOG_COUNTS ? log_of(phi[l]) : 0;
        for (ptrdiff_t i = 0; i < p; i++) EACH beta[i][l] = coefficients[row[l] * p + i];
        for (ptrdiff_t j = 0; j < n; j++) {
            Lanes y, offset = {0};
            const double log_size = log_sizes[j];
            EACH y[l] = values[row[l] * n + j];
            if (offsets) EACH offset[l] = offsets[row[l] * n + j];
            EACH base[j][l] = offset[l] + log_size + log_phi[l];
            EACH present[j][l] = either(y[l] == y[l], 1, 0);
            EACH seen[l] += present[j][l];
            EACH y[l] = either(y[l] == y[l], y[l], 0);
            if (family == LOG_COUNTS) { /* a tenth of a read, shared out by depth, keeps every fit finite */
                const double share = 0.1 / n * exp_of(log_size);
                if (offsets) EACH y[l] += share * exp_of(offset[l]);
                else EACH y[l] += share;
                EACH y[l] = log_of(1 + phi[l] * y[l]);
            }
            EACH response[j][l] = y[l];
        }
        for (int turn = 0;; turn++) {
            memset(information, 0, stored * sizeof(Lanes));
            memset(step, 0, p * sizeof(Lanes));
            EACH objective[l] = 0;
            for (ptrdiff_t j = 0; j < n; j++) {
                Lanes score, weight, miss;
                predict(x, j, beta, eta);
                if (family == NORMAL) EACH {
                    miss[l] = response[j][l] - eta[l] - base[j][l];
                    weight[l] = 1;
                    objective[l] += present[j][l] * miss[l] * miss[l];
                } else if (family == LOG_COUNTS) EACH {
                    /* The mean of the response is log(1 + e^u), and its integral a dilogarithm. */
                    double u = eta[l] + base[j][l], t = exp_of(-fabs(u)), m = log_of(1 + t), s = m * m;
                    double area = s / 4 + m * (1 + s * (1. / 36 - s * (1. / 3600 - s * (1. / 211680 - s * (1. / 10886400)))));
                    area = either(u > 0, u * u / 2 + 1.6449340668482264 - area, area);
                    miss[l] = response[j][l] - m - either(u > 0, u, 0);
                    weight[l] = either(u > 0, 1, t) / (1 + t);
                    objective[l] += 2 * present[j][l] * (area - response[j][l] * u);
                } else EACH {
                    double raised = either(eta[l] < FLOOR, FLOOR - eta[l], 0), mu = exp_of(eta[l] + raised + base[j][l]);
                    double share = phi[l] / (1 + phi[l] * mu);
                    weight[l] = mu * share;
                    miss[l] = (response[j][l] - mu + raised * mu) * share;
                }
                EACH gap[j][l] = miss[l];
                EACH slope[j][l] = weight[l];
                EACH score[l] = present[j][l] * miss[l];
                EACH weight[l] *= present[j][l];
                for (int64_t a = starts[j]; a < starts[j + 1]; a++) {
                    const double entry = entries[a];
                    double *to = step[columns[a]];
                    EACH to[l] += entry * score[l];
                    for (int64_t b = starts[j]; b <= a; b++) {
                        const double product = entry * entries[b];
                        to = information[place[columns[a]] + columns[b]];
                        EACH to[l] += product * weight[l];
                    }
                }
            }
            factorise(x, information, inverse);
            forward(x, information, inverse, step, decrement);
            backward(x, information, inverse, step);
            Lanes pace, longest = {0};
            int moving = 0;
            EACH pace[l] = family == NORMAL ? turn == 0 : decrement[l] > tolerance * phi[l];
            EACH moving |= pace[l] > 0;
            if (!moving || turn == MOST_STEPS) break;
            if (family != NORMAL) {
                for (ptrdiff_t j = 0; j < n; j++) {
                    predict(x, j, step, eta);
                    EACH longest[l] = either((present[j][l] > 0) & (fabs(eta[l]) > longest[l]), fabs(eta[l]), longest[l]);
                }
                const double damping = turn < MOST_STEPS / 3 ? 1 : 0.5; /* full steps can swing around an outlier */
                EACH pace[l] *= damping * LONGEST_STEP / either(longest[l] > LONGEST_STEP, longest[l], LONGEST_STEP);
            }
            for (ptrdiff_t i = 0; i < p; i++) EACH beta[i][l] += pace[l] * step[i][l];
        }
        Lanes squares = {0}, rank = {0}, idle = {0};
        for (ptrdiff_t i = 0; i < p; i++) EACH rank[l] += either(inverse[i][l] > 0, 1, 0);
        for (ptrdiff_t i = 0; i < p; i++)
            for (int l = 0; l < size; l++) coefficients[row[l] * p + i] = beta[i][l] + step[i][l] * (decrement[l] <= tolerance * phi[l]);
        for (ptrdiff_t j = 0; j < n; j++) {
            Lanes z;
            EACH z[l] = gap[j][l] * sqrt(present[j][l] / (phi[l] * slope[j][l]));
            EACH squares[l] += z[l] * z[l];
            if (!residuals) continue;
            for (int l = 0; l < size; l++) residuals[row[l] * n + j] = z[l];
            if (family != LOG_COUNTS) continue;
            const double empty = log_of(0.4 / n), lost = spare[j]; /* a group with one read is fitted above this */
            predict(x, j, beta, eta);
            EACH idle[l] += either((present[j][l] > 0) & (eta[l] < empty), lost, 0);
        }
        for (int l = 0; l < size; l++) {
            totals[row[l]] = (objective[l] - decrement[l]) / phi[l];
            totals[n_rows + row[l]] = squares[l];
            totals[2 * n_rows + row[l]] = rank[l];
            totals[3 * n_rows + row[l]] = seen[l] - rank[l] - idle[l];
        }
        for (ptrdiff_t c = 0; c < n_contrasts; c++) {
            for (ptrdiff_t i = 0; i < p; i++) EACH step[i][l] = contrasts[c * p + i];
            forward(x, information, inverse, step, decrement);
            for (int l = 0; l < size; l++) variances[row[l] * n_contrasts + c] = decrement[l] * phi[l];
        }
    }
}
