/* How a reporting process asks dangle-report for the names of its frames. Private to one release.
 *
 * It runs "dangle-report SYMBOLIZE_FLAG PID [LINKER_NAMES]". Both directions are series of
 * terminated strings, with numbers in hexadecimal and "" for what is not known.
 *
 *   question: module path, build id and offset of a frame; the same of its callee; the callee's
 * name answer:   for each symbol, innermost first: ANSWER_SYMBOL or ANSWER_WRAPPER, function, file,
 *             line, source, linker name if asked for; then ANSWER_END
 *
 * A question without a callee asks for the frame's own symbols. One with a callee asks for those of
 * the tail calls between the two.
 */
#ifndef DANGLE_REPORT_PROTOCOL_H
#define DANGLE_REPORT_PROTOCOL_H

#define SYMBOLIZE_FLAG "--answer-process-2"
#define LINKER_NAMES "linker-names"
#define ANSWER_SYMBOL "symbol"
#define ANSWER_WRAPPER "wrapper"
#define ANSWER_END "end"

#endif
