/* One sub-step of Lawson's six-stage Runge-Kutta scheme, of fifth order. */

static substep runge_kutta(const step *path, int branch, vec s, vec h, const sym *cv, const flow *first,
                           const strain *end) {
    static const double a[6][5] = {{0},
                                   {1.0 / 2},
                                   {3.0 / 16, 1.0 / 16},
                                   {0, 0, 1.0 / 2},
                                   {0, -3.0 / 16, 6.0 / 16, 9.0 / 16},
                                   {1.0 / 7, 4.0 / 7, 6.0 / 7, -12.0 / 7, 8.0 / 7}};
    static const double b[6] = {7.0 / 90, 0, 32.0 / 90, 12.0 / 90, 32.0 / 90, 7.0 / 90};
    /* Simpson's rule on the same stages is of third order, and gives the error estimate. */
    static const double simpson[6] = {1.0 / 6, 0, 0, 4.0 / 6, 0, 1.0 / 6};

    strain quarter = strain_at(path, s + 0.25 * h), half = strain_at(path, s + 0.5 * h);
    strain three_quarters = strain_at(path, s + 0.75 * h);
    const strain *strains[6] = {0, &half, &quarter, &half, &three_quarters, end};

    sym rates[6];
    substep result = {.cv = *cv};
    EACH(i, 6) {
        sym stage = *cv;
        EACH(k, 5) if (k < i && a[i][k] != 0) stage = add_scaled(stage, h * a[i][k], rates[k]);
        flow now = i ? flow_at(path, branch, strains[i], &stage) : *first;
        rates[i] = now.rate;
        result.cv = add_scaled(result.cv, h * b[i], now.rate);
        result.error = add_scaled(result.error, h * (b[i] - simpson[i]), now.rate);
        result.dissipated += h * b[i] * dissipation_rate(&now);
    }
    return result;
}
