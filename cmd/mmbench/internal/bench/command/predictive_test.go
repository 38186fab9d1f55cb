package command

import "testing"

// Small pages make deep trees of few objects, and these settings reach what the defaults do not.
func TestPredictiveIndexesAnswerRightlyInOtherSettings(t *testing.T) {
	if testing.Short() {
		t.Skip("its concurrent code is that of other tests")
	}
	const line = "horizons --objects 600 --values 10 --ratio 100 --window 400 --set page=256 "
	for _, flags := range []string{
		"--workload hotspot --index st2b-tree,hilbert-b-tree,buddy-tree --set period=0.1 --set eager=1 --set least-region=1 --set order=9",
		"--workload city --index tpr-tree,setpr-tree,tp-qu-trade --set star=0 --set pending-pages=9",
	} {
		for _, row := range results(t, line+flags).Rows {
			if row.Checked == 0 || row.Hits == 0 {
				t.Errorf("row %+v", row)
			}
		}
	}
}
