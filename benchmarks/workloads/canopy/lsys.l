/* 100,000 randomly oriented rhombic leaves in a 10 x 1 x 10 slab (leaf area index 3), lit once. */
#define LEAVES 100000
#define RAYS 1048576
#define BOUNCES 4
environment sun: light(sun = (0.2, -1, 0.1), reflectance = 0.1, transmittance = 0.1, bounces = BOUNCES, rays = RAYS)
lsystem: 1
start: {srand(1); s=0;}
end: {printf("absorbed %f\n",s);}
derivation length: 2
axiom: N(LEAVES)
?E(x) : * {s=s+x;} --> R(x)
decomposition
maximum depth: 30
N(n) : n>1 --> N(floor(n/2))N(n-floor(n/2))
N(n) --> [@M(ran(10),ran(1),ran(10))/(ran(360))&(acos(ran(2)-1))/(ran(360))?E(0)P(0.04,0.075)]
homomorphism
P(a,b) --> {.[g(b/2)+(90)g(a).][g(b).][g(b/2)-(90)g(a).]}
endlsystem
