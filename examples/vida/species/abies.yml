# Silver fir: species A of chapter 4. Values from Hammond 2011, Appendix F.
# Keys that are left out have the defaults in ../model/files.l.
nameSpecies: Abies alba
makeSeeds: TRUE
densityStem: 718.90
densityLeaf: 923.43
densitySeed: 359.45
youngsModulusStem: 7.4
photoConstant: 1.531
photoExponent: -0.4602
speciesConstant1: 0.94119204
speciesExponent1: 1.00133354
speciesConstant2: 0.03970297
speciesExponent2: 1.19822771
speciesConstant3: 0.24834698
speciesExponent3: 0.73063124
speciesConstant20: 0.029
speciesExponent20: 0.39415386
speciesConstant7: 100.064153
speciesExponent7: 1.08090778
heightStemMax: 42.69821
speciesConstant8: 15.508049
reproductionConstant: 0.09974943
reproductionExponent: 1.09777536
massSeedMax: 0.60
fractionSeedMassToPlant: 0.000045
