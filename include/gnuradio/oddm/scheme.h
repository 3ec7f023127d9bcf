// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/frame.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::oddm {

namespace dsp {
class soft_demapper;
}

//! Where scheme::estimate() puts its results. Every array is required.
struct block_estimate {
    uint8_t* bits;       //!< The likeliest mode, then the nearest symbols within it
    float* llrs;         //!< One a bit. Positive means 1.
    sample* mean;        //!< Posterior mean of each symbol
    float* symbol_probs; //!< For each symbol, one value for each of points()
    float* mode_probs;   //!< For each block, modes() values
};

//! A mapping from bits to blocks of symbols, with unit mean energy per grid point.
class ODDM_API scheme
{
public:
    using sptr = std::shared_ptr<scheme>;

    /*!
     * Hierarchical mode-based index modulation: q1-QAM symbols, each block of them
     * shifted by one of q2 modes. rho = d1 / d2, where d1 is the least distance between
     * points of different symbols across all modes and d2 that between modes.
     */
    static sptr hmim(int q1, int q2, int block_len, double rho);
    //! Gray-coded QAM. An odd number of bits gives a rectangle.
    static sptr qam(int order);
    /*!
     * Index modulation: `active` of a block's places carry QAM and the rest are empty.
     * Its modes are the first 2^k patterns in lexicographic order, for the largest k.
     */
    static sptr im(int order, int block_len, int active);

    /*!
     * Any scheme, as 2^bits rows of block_len symbols. Row i is the block whose bits
     * spell i, most significant first. It is scaled to unit mean energy. Its modes are
     * its rows, and its points its distinct symbols.
     */
    static sptr from_table(std::vector<sample> blocks, int block_len);

    //! What a scheme was made from. For im, q1 is the order and q2 the active places. For
    //! a table both are 0.
    struct parameters {
        bool is_im;
        int q1;
        int q2;
        int block_len;
        double rho;
    };

    virtual ~scheme() = default;

    const parameters& made_from() const { return d_parameters; }
    int block_len() const { return d_parameters.block_len; }
    int bits_per_block() const { return d_bits_per_block; }
    int modes() const { return d_modes; }
    //! The constellation as [symbol][mode], row by row. For im, its active points.
    const std::vector<sample>& points() const { return d_points; }

    //! The bits in a row of n symbols. Throws unless block_len() divides n.
    int bits_per_row(int n) const;
    //! The bits in a frame's data rows.
    int bits_per_frame(const frame& frame) const
    {
        return frame.data_rows() * bits_per_row(frame.n());
    }

    //! Maps whole blocks. Bits are one a byte, and must be 0 or 1.
    void map(const uint8_t* bits, std::size_t blocks, sample* symbols) const;
    //! Fills a whole grid: bits_per_frame() bits, then the pilots.
    void fill(const frame& frame, const uint8_t* bits, sample* grid) const;

    /*!
     * Block-wise MAP estimate of symbols in Gaussian noise, O(Nb·Q1·Q2) a block.
     * Works in the log domain, so any noise_var >= 0 is safe.
     */
    void estimate(const sample* observed,
                  std::size_t blocks,
                  double noise_var,
                  const block_estimate& out) const;

    //! For the detectors; not part of the stable interface.
    virtual std::unique_ptr<dsp::soft_demapper> make_demapper(int n) const = 0;

protected:
    virtual void map_block(const uint8_t* bits, sample* symbols) const = 0;
    //! Calls map_block() for each.
    virtual void
    map_blocks(const uint8_t* bits, std::size_t blocks, sample* symbols) const;

    parameters d_parameters{};
    int d_bits_per_block = 0;
    int d_modes = 1;
    std::vector<sample> d_points;
};

} // namespace gr::oddm
