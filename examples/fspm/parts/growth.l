/* Logistic growth of organs, from stage 6 on. Constants are those of Streit and Buck-Sorlin 2013. */

#define FIRST_LENGTH 0.1                /* cm, of a new leaf or internode */
#define FIRST_STALK_LENGTH 0.05         /* cm, of a new internode under a flower */
#define FASTEST_AGE 10                  /* steps */
#define STEEPNESS 0.5                   /* per step */

/* What an organ gains in the step in which it reaches this age: the slope of a logistic curve that rises by `full`. */
function growth(full, age) {
    lag = exp(-STEEPNESS * (age - FASTEST_AGE));
    return STEEPNESS * full * lag / (1 + lag)^2;
}
