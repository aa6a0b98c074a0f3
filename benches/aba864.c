// The splitting ABA864 of Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013), for a disordered
// Klein-Gordon chain. The compiler vectorises it along the sites.

static const double DRIFTS[8] = {
    0.0711334264982231178,  0.2411534279566400987, 0.5214117617728147892, -0.3336986162276780057,
    -0.3336986162276780057, 0.5214117617728147892, 0.2411534279566400987, 0.0711334264982231178,
};
static const double KICKS[7] = {
    0.1830836874721972220,  0.3107828598985748695, -0.0265646185119588007, 0.0653961422823734185,
    -0.0265646185119588007, 0.3107828598985748695, 0.1830836874721972220,
};

static void drift(int sites, double *restrict u, const double *restrict p, double h) {
    for (int i = 0; i < sites; i++) u[i + 1] += h * p[i];
}

// `u` has a 0 at each end, for the walls.
void integrate(int sites, double *restrict u, double *restrict p, const double *restrict stiffness,
               double coupling, double h, int steps) {
    drift(sites, u, p, h * DRIFTS[0]);
    for (int step = 1; step <= steps; step++) {
        for (int stage = 0; stage < 7; stage++) {
            for (int i = 0; i < sites; i++) {
                double own = stiffness[i] + 2 * coupling + u[i + 1] * u[i + 1];
                p[i] += h * KICKS[stage] * (coupling * (u[i] + u[i + 2]) - own * u[i + 1]);
            }
            // The last drift of a step joins the first of the next.
            drift(sites, u, p, h * DRIFTS[stage + 1] * (stage == 6 && step < steps ? 2 : 1));
        }
    }
}
