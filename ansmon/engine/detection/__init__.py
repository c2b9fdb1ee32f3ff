"""From ECG to findings. The steps are numbered as in docs/detection.md.

    Step        Module    Does
    1. Filter   spikes    takes pacing spikes out of the ECG
                filter    turns the ECG into a wave and its envelope, at 125 ticks a second
                scan      makes each hump of the envelope a candidate, and says when to decide it
    2. Odds     shape     measures a candidate's sharpness, height, contrast and likeness to a template
                odds      turns those into log odds that it is a beat
                rhythm    adds the odds of its place among its neighbours
                surround  adds, in muscle noise, the odds of the slow waves around it
    3. Choice   choice    picks the sequence of candidates with the best odds
    4. Timing   shape     places a beat between ticks
    5. Grade    grading   gives a decided candidate its `Finding`
    6. Memory   learning  keeps the usual sizes and interval
                memory    says when to forget them

`outline` gives out a few numbers on each beat's shape, on which no finding depends.
`detector` has the public class, and `state` all that the kernels remember.
"""
