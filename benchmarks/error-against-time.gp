set terminal pngcairo size 760,500 font 'sans,12'
set output 'error-against-time.png'
set encoding utf8
set logscale xy
set format y '10^{%T}'
set grid
set xlabel 'seconds'
set ylabel 'energy error / ε^{1/4} at ε = 10^{-8}'
set key bottom right
plot for [i=0:2] 'error-against-time.dat' index i using 3:2 with linespoints lw 2 pt 7 ps 0.6 \
  lc rgb word('#2b3a9c #e09000 #6aa81e', i + 1) title columnheader(2)
