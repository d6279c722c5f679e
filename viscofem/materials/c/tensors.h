/* 3×3 tensors, one in each lane. */

typedef struct { vec c[9]; } mat; /* row by row */
typedef struct { vec c[6]; } sym; /* xx, yy, zz, xy, xz, yz */

#define AT(a, i, j) (a).c[3 * (i) + (j)]
#define SYM(a, i, j) (a).c[(i) == (j) ? (i) : 2 + (i) + (j)]

INLINE sym add_scaled(sym a, vec factor, sym b) {
    EACH(i, 6) a.c[i] += factor * b.c[i];
    return a;
}

INLINE sym scaled(vec factor, sym a) {
    EACH(i, 6) a.c[i] *= factor;
    return a;
}

INLINE sym difference(sym a, sym b) { return add_scaled(a, splat(-1), b); }

INLINE sym choose_sym(mask where, sym yes, sym no) {
    EACH(i, 6) no.c[i] = choose(where, yes.c[i], no.c[i]);
    return no;
}

INLINE vec trace(sym a) { return a.c[0] + a.c[1] + a.c[2]; }

INLINE vec contract(sym a, sym b) {
    return a.c[0] * b.c[0] + a.c[1] * b.c[1] + a.c[2] * b.c[2] +
           2 * (a.c[3] * b.c[3] + a.c[4] * b.c[4] + a.c[5] * b.c[5]);
}

#define COFACTOR(ENTRY, a, i, j)                                                   \
    (ENTRY(a, (i + 1) % 3, (j + 1) % 3) * ENTRY(a, (i + 2) % 3, (j + 2) % 3) -     \
     ENTRY(a, (i + 1) % 3, (j + 2) % 3) * ENTRY(a, (i + 2) % 3, (j + 1) % 3))
#define DETERMINANT(ENTRY, a)                                                      \
    (ENTRY(a, 0, 0) * COFACTOR(ENTRY, a, 0, 0) + ENTRY(a, 0, 1) * COFACTOR(ENTRY, a, 0, 1) + \
     ENTRY(a, 0, 2) * COFACTOR(ENTRY, a, 0, 2))

INLINE vec det(mat a) { return DETERMINANT(AT, a); }
INLINE vec det_sym(sym a) { return DETERMINANT(SYM, a); }

INLINE mat cofactor(mat a) {
    mat result;
    EACH(i, 3) EACH(j, 3) AT(result, i, j) = COFACTOR(AT, a, i, j);
    return result;
}

INLINE sym inverse(sym a) {
    sym result;
    EACH(i, 3) EACH(j, 3) if (i <= j) SYM(result, i, j) = COFACTOR(SYM, a, i, j);
    return scaled(1 / det_sym(a), result);
}

INLINE mask is_positive_definite(sym a) {
    return (a.c[0] > 0) & (COFACTOR(SYM, a, 2, 2) > 0) & (det_sym(a) > 0);
}

INLINE sym unimodular(sym a) { return scaled(inverse_cube_root(det_sym(a)), a); }

/* The symmetric part of aᵀb. */
INLINE sym gram(mat a, mat b) {
    sym result = {0};
    EACH(i, 3) EACH(j, 3) if (i <= j) EACH(k, 3)
        SYM(result, i, j) += 0.5 * (AT(a, k, i) * AT(b, k, j) + AT(a, k, j) * AT(b, k, i));
    return result;
}

INLINE mat times(mat a, sym b) {
    mat result = {0};
    EACH(i, 3) EACH(j, 3) EACH(k, 3) AT(result, i, j) += AT(a, i, k) * SYM(b, k, j);
    return result;
}

INLINE mat full(sym a) {
    mat result;
    EACH(i, 3) EACH(j, 3) AT(result, i, j) = SYM(a, i, j);
    return result;
}

/* tr (a b)² */
INLINE vec trace_of_square(sym a, sym b) {
    mat product = times(full(a), b);
    vec sum = splat(0);
    EACH(i, 3) EACH(j, 3) sum += AT(product, i, j) * AT(product, j, i);
    return sum;
}

/* The part of `a` that does not merely rescale `metric`, given the metric's inverse. */
INLINE sym deviator(sym a, sym metric, sym metric_inverse) {
    return add_scaled(a, contract(a, metric_inverse) * (-1.0 / 3), metric);
}
