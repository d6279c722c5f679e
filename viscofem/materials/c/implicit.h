/* One sub-step for stiff points: backward Euler, extrapolated to fourth order.

   A backward Euler step is Cv = unimodular(Cv_old + a C̄), where the scalar a is h Δt/τ at the new
   Cv. The code carries lag = Cv − C̄, which keeps its digits when the branch is nearly relaxed. */

INLINE sym relax(sym lag, vec a, const strain *now) {
    lag = scaled(1 / (1 + a), lag);
    vec scale = inverse_cube_root(det_sym(add_scaled(now->c, splat(1), lag)));
    return add_scaled(scaled(scale, lag), scale - 1, now->c);
}

/* Solves ln a = ln(h Δt/τ(a)) by the secant method inside a bracket. `log_a` holds the first guess. */
static flow backward_euler(const step *path, int branch, mask active, vec h, const strain *now, sym *lag,
                           vec *log_a) {
    vec x = *log_a, low = splat(-100), high = splat(100), last_x = x, last_gap = splat(NAN);
    for (int iteration = 0;; iteration++) {
        sym trial = relax(*lag, vexp(x), now), cv = add_scaled(now->c, splat(1), trial);
        flow result = flow_at(path, branch, now, &cv);
        vec gap = x - vlog(vmax(h * result.mobility, splat(1e-40)));
        vec noise = 1e-15 / vsqrt(result.distortion);
        active &= ~(vabs(gap) < 1e-10 + vmin(noise, splat(0.1))) & (high - low > 1e-12);
        if (!any(active) || iteration == 80) {
            *lag = trial;
            *log_a = x;
            result.slope = choose(active, splat(NAN), result.slope);
            return result;
        }
        /* A NaN is a spring stretched past its limit, which more flow relieves. */
        high = choose(gap > 0, x, high);
        low = choose(gap > 0, low, x);
        vec gradient = (gap - last_gap) / (x - last_x);
        vec next = x - gap / choose(gradient > 0, gradient, splat(1));
        next = choose((next > low) & (next < high), next, 0.5 * (low + high));
        last_x = x;
        last_gap = gap;
        x = choose(active, next, x);
    }
}

static substep extrapolated_euler(const step *path, int branch, mask active, vec s, vec h, const sym *cv,
                                  const flow *first, const strain *end) {
    /* Weights of the results with 2, 3, 4 and 5 steps. One step would damp a transient too little. */
    static const double fourth_order[4] = {-4.0 / 3, 27.0 / 2, -32, 125.0 / 6};
    static const double third_order[4] = {0, 9.0 / 2, -16, 25.0 / 2};

    strain start = strain_at(path, s);
    substep result = {0};
    vec work = splat(0);
    for (int row = 0; row < 4; row++) {
        int steps = row + 2;
        vec small = h / steps, log_a = vlog(vmax(small * first->mobility, splat(1e-40)));
        sym before = start.c, lag = difference(*cv, start.c);
        for (int i = 1; i <= steps; i++) {
            vec at = s + i * small;
            strain now = i == steps ? *end : strain_at(path, at);
            lag = add_scaled(lag, splat(1), difference(before, now.c));
            before = now.c;
            flow state = backward_euler(path, branch, active, small, &now, &lag, &log_a);

            mat velocity;
            EACH(k, 9) velocity.c[k] = path->change.c[k] + (1 - 2 * at) * path->bow.c[k];
            sym c_rate = scaled(2 * vpowi(inverse_cube_root(now.j), 2), gram(deformation_at(path, at), velocity));
            sym c_inverse = inverse(now.c);
            vec power = contract(deviator(c_rate, now.c, c_inverse), difference(state.cv_inverse, c_inverse));
            work += fourth_order[row] * small * state.slope * power;
        }
        result.cv = add_scaled(result.cv, splat(fourth_order[row]), lag);
        result.error = add_scaled(result.error, splat(fourth_order[row] - third_order[row]), lag);
    }
    result.cv = add_scaled(end->c, splat(1), result.cv);

    /* The balance of energy also counts a transient far too fast for any quadrature to see. */
    vec i1 = contract(end->c, inverse(unimodular(result.cv)));
    vec released = branch_energy(path->p, branch, first->i1) - branch_energy(path->p, branch, i1);
    result.dissipated = vmax(work + released, splat(0));
    return result;
}
