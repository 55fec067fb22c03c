package strategy

// The constants of the choice.
var (
	manySides  float64 = 100
	largeSize  float64 = 1000
	noStart    float64 = 1
	crossOn    float64 = 1
	crossWork  float64 = 3e5
	crossShare float64 = 0.1
	laterTurns float64 = 2
	warmTurn   float64 = 10
)
