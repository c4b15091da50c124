# Species D. Values from Hammond 2011, Appendix F.
# Keys that are left out have the defaults in ../model/files.l.
nameSpecies: Gymnosperm with Cryptomeria photo constant
makeSeeds: TRUE
densityStem: 764.30
densityLeaf: 923.43
densitySeed: 479.0
youngsModulusStem: 7.3263158
photoConstant: 0.91272
photoExponent: -0.45767
speciesConstant1: 0.72400752
speciesExponent1: 1.04357385
speciesConstant2: 0.29023803
speciesExponent2: 0.97153097
speciesConstant3: 0.38547077
speciesExponent3: 0.7092191
speciesConstant20: 0.03034632
speciesExponent20: 0.4030135
speciesConstant7: 80.2588695
speciesExponent7: 0.92930453
heightStemMax: 30.112785
speciesConstant8: 8.4941704
reproductionConstant: 0.08543487
reproductionExponent: 1.09777536
massSeedMax: 0.13
fractionSeedMassToPlant: 0.000207692307692
