# A tree with the exponents of West, Brown and Enquist's theory. Values from Hammond 2011, Appendix F.
# Keys that are left out have the defaults in ../model/files.l.
nameSpecies: WEB species
makeSeeds: TRUE
densityStem: 995.76
densityLeaf: 500.0
densitySeed: 497.88
youngsModulusStem: 9.6543478
photoConstant: 1.5056
photoExponent: -0.44834
speciesConstant1: 0.86366077
speciesExponent1: 1.0
speciesConstant2: 0.11637722
speciesExponent2: 0.75
speciesConstant3: 0.08536206
speciesExponent3: 0.75
speciesConstant20: 0.02649732
speciesExponent20: 0.375
speciesConstant7: 1.0
speciesExponent7: 0.666
heightStemMax: 31.464273
speciesConstant8: 7.7053399
reproductionConstant: 0.00700713
reproductionExponent: 1.7088611
massSeedMax: 0.008
fractionSeedMassToPlant: 0.003375
