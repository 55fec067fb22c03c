package main

func Example() {
	main()
	// Output:
	// appetite  return    risk  by appetite  by cap
	//     0.02  0.0579  0.0327       0.3965  0.0667
	//     0.05  0.0672  0.0372       0.2314  0.0567
	//     0.10  0.0750  0.0441       0.1133  0.0945
	//     0.20  0.0815  0.0533       0.0306  0.2294
}
