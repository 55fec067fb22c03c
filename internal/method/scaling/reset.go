package scaling

// Reset readies s for another solve. It keeps only storage.
func (s *Scaler) Reset(given Given) {
	s.Given, s.first, s.revisions = given, nil, 0
	s.evidence.reach.most = s.evidence.reach.most[:0]
}
