noinst_LIBRARIES += libdsp.a
libdsp_a_SOURCES = lib/dsp/fft.c lib/dsp/fft.h

DSP_LINK = libdsp.a $(FFTW_LIBS) $(BASE_LINK)
