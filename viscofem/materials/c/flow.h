/* The evolution equation of one branch. The variable s runs from 0 to 1 across the step. */

typedef struct {
    const double *p; /* the material's parameters */
    double dt;
    mat start, change, bow; /* F(s) = start + s change + s (1 − s) bow */
} step;

typedef struct {
    sym c; /* J^(−2/3) FᵀF */
    vec j;
} strain;

typedef struct {
    sym rate;        /* dCv/ds */
    sym cv_inverse;
    vec mobility;    /* Δt/τ */
    vec i1, slope;
    vec distortion;  /* ½ tr dev² of the elastic strain */
} flow;

typedef struct {
    sym cv, error;
    vec dissipated;
} substep;

INLINE mat deformation_at(const step *path, vec s) {
    mat f;
    EACH(i, 9) f.c[i] = path->start.c[i] + s * (path->change.c[i] + (1 - s) * path->bow.c[i]);
    return f;
}

INLINE strain strain_of(mat f) {
    vec j = det(f);
    return (strain){scaled(vpowi(inverse_cube_root(j), 2), gram(f, f)), j};
}

static strain strain_at(const step *path, vec s) { return strain_of(deformation_at(path, s)); }

static flow flow_at(const step *path, int branch, const strain *now, const sym *cv) {
    flow result;
    result.cv_inverse = inverse(*cv);
    sym drive = deviator(now->c, *cv, result.cv_inverse);
    result.i1 = contract(now->c, result.cv_inverse);
    result.distortion = vmax(0.5 * trace_of_square(drive, result.cv_inverse), splat(1e-60));
    result.slope = branch_slope(path->p, branch, result.i1);
    vec eta = branch_viscosity(path->p, branch, result.i1, result.distortion, trace(*cv), now->j, result.slope);
    /* The floors let η = 0 relax fully even when Δt = 0, and leave any other η frozen then. */
    vec mobility = 2 * result.slope * fmax(path->dt, 1e-100) / vmax(eta, splat(1e-200));
    result.mobility = choose((eta >= 0) & (mobility >= 0), vmin(mobility, splat(1e18)), splat(NAN));
    result.rate = scaled(result.mobility, drive);
    return result;
}

INLINE vec dissipation_rate(const flow *now) { return 2 * now->slope * now->mobility * now->distortion; }

/* How fast a disturbance of Cv dies away, in units of 1/Δt. */
INLINE vec decay_rate(const flow *now) { return now->mobility * now->i1 * (1.0 / 3); }
